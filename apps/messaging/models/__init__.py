from apps.messaging.models.conversations import Conversation
from apps.messaging.models.limits import Backoff, Embargo, Pace, Quota, Reach
from apps.messaging.models.messages import Attempt, ClientReference, Message, MessageContent, Wamid
from apps.messaging.models.people import Route, UnroutedMessage, Window
from apps.messaging.models.queue import QueueEntry
from apps.messaging.models.terms import Direction, Priority, Source, Status

__all__ = [
    "Attempt",
    "Backoff",
    "ClientReference",
    "Conversation",
    "Direction",
    "Embargo",
    "Message",
    "MessageContent",
    "Pace",
    "Priority",
    "QueueEntry",
    "Quota",
    "Reach",
    "Route",
    "Source",
    "Status",
    "UnroutedMessage",
    "Wamid",
    "Window",
]
