_target_: noma.Noma
residue: 0.01  # the share of a decoded signal that its subtraction leaves
