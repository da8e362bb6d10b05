"""The one exception that the commands print as a line instead of a traceback."""


class UserError(Exception):
    """Something the user can put right. The message names the cause and, if it can, the way out."""
