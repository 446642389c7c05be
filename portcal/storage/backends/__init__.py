"""Where a store's objects lie: in a folder, or in an object store."""
