# Each device must keep its mean power within system.e_max_watts. There are no keys.
{}
