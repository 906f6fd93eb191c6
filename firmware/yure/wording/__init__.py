"""Every sentence for people, in English and Japanese."""
