_target_: own_parts.Frugal
