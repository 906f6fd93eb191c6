"""The command line, file formats, reports, simulator and provisioning."""
