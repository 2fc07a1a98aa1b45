"""Carrying out jobs: the slot loop, recording, checkpoints, multiruns and resuming."""
