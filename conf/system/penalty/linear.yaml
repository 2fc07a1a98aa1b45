# A slot at the age Δ costs Δ. There are no keys.
{}
