# Agents see each slot's true gains. There are no keys.
{}
