"""The job of ``coordinate``: checked relay settings for a grid or for a user's fault study."""
