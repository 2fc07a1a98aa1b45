# First come, first served. With these values it is the paper's queue, which drops nothing.
_target_: dpds.system.disciplines.Fcfs
capacity: null        # the most tasks on a device; a new task that finds it full is dropped
deadline_slots: null  # a task that has not left its device this many slots after birth is dropped
carry_over: false     # whether surplus service goes on to the next task
deadline_at_server: false  # true also drops a task that is past its deadline at the server
