"""The paper's deep agents. The torch code defines them; `fused` is the same update, faster."""
