"""From Docs to a token table: attributes, spelling, caches and sentence ends."""
