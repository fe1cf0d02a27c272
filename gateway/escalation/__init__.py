"""Keeps trying to reach a primary recipient, step by step, until someone acknowledges.

`starting` begins escalations in the commit of their product. `Escalator` does the rest afterwards:
`review` works out what is due, and `sending` queues it. An acknowledgement stops an escalation in
its own commit, through `store/answers.py`.
"""
