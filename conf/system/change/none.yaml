# The system stays the same throughout a run. There are no keys.
{}
