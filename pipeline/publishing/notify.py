"""Word of a failed or held run, by mail or webhook, through Apprise."""

import logging
import re

from pipeline.settings import Settings

_LONGEST_TEXT = 8_000  # characters. The rest is in `run_messages`


def notify(settings: Settings, title: str, text: str) -> list[str]:
    """Returns a warning for each address that was not reached. None quotes it: it may hold a password."""
    if settings.notify is None:
        return []
    from apprise import Apprise, AppriseAsset

    warnings, log = [], logging.getLogger("apprise")
    was_disabled, log.disabled = log.disabled, True  # its messages quote the address
    try:
        for number, url in enumerate(settings.notify.get_secret_value().split(), start=1):
            # Apprise's messages link to its logo on the web, unless those addresses are empty.
            sender = Apprise(
                asset=AppriseAsset(app_id="seatline", app_url="", image_url_mask="", image_url_logo="")
            )
            if not (sender.add(url) or sender.add(re.sub(r"^http(s?)://", r"json\1://", url))):
                warnings.append(
                    f"setting notify: address {number} is not a mail or webhook URL, so nobody was told there"
                )
            elif not sender.notify(text[:_LONGEST_TEXT], title, notify_type="failure", body_format="text"):
                warnings.append(
                    f"setting notify: address {number} did not take the message, so nobody was told there"
                )
    finally:
        log.disabled = was_disabled
    return warnings
