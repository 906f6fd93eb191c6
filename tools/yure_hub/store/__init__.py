"""What the hub knows and decides, all of it kept in the database. No HTTP here."""
