"""What a user brings to ``coordinate``: impedances, settings, or a fault study's folder."""
