"""SSRF protection: which IP addresses a tenant's endpoint may have."""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any

from django.conf import settings

_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Special-purpose ranges that some releases of Python call global.
_SPECIAL = [
    ip_network(text)
    for text in ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")
]


class PrivateTarget(OSError):
    pass


def is_public(text: str) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        if address.ipv4_mapped or address in _NAT64:
            address = IPv4Address(address.packed[-4:])
        elif address not in _GLOBAL_UNICAST:
            return False
    special = address.is_multicast or any(address in network for network in _SPECIAL)
    return address.is_global and not special


def open_socket(address_info: tuple[Any, ...]) -> socket.socket:
    """Checks the resolved address just before connecting, so DNS rebinding cannot bypass it."""
    family, kind, protocol, _, (host, *_) = address_info
    if not (settings.WEBHOOK_ALLOW_PRIVATE_URLS or is_public(host)):
        raise PrivateTarget("The address is not public.")
    return socket.socket(family, kind, protocol)
