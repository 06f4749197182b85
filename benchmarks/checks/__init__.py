"""Whether the alerts, holds, judged gains, trials and selling rule tell the truth."""
