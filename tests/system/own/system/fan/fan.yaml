_target_: own_parts.Fan
name: fan
