_target_: plugin_agents.Erratic
trouble: none
at: 5
ballast: 0
gate: ""
