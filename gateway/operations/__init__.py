"""What the gateway does for its operator.

That is the rule for "all is well", acknowledgements and the call list, roll calls, the alarms about
actual alerts, the actions that an operator can take, and maintenance.
"""
