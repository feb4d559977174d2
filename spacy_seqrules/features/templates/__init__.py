"""The notation of templates and conditions, the named sets, and reading them from settings."""
