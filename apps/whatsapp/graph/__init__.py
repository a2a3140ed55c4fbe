from apps.whatsapp.graph.client import GraphClient
from apps.whatsapp.graph.transport import GraphError

__all__ = ["GraphClient", "GraphError"]
