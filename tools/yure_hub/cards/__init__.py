"""Makes a house's cards from the releases that the hub holds. docs/provisioning.md says how."""
