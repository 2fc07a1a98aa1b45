"""`dpds_shared`: DPDS with one actor and one value for all devices. See docs/learners.md."""
