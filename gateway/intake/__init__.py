"""Takes bulletins in from the spool folder, the API and the sources, and stores them.

Every way in hands its texts to `Intake` in `accept.py`. It reads and routes each bulletin, and
commits it with its primary deliveries before it says yes. `Fanouts` then queues the public.
"""
