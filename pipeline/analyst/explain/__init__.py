"""Why each class of an OD is open or closed: `reading` fetches, `reasons` reckons, `story` tells."""
