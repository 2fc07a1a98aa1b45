"""One device as an environment, for a policy that is trained outside dpds."""
