"""What a call warns of."""

import warnings


def said(function, *arguments, **options):
    """The call's result, and the text of all its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = function(*arguments, **options)
    return result, " ".join(str(warning.message) for warning in caught)
