"""An offline Meta: the WhatsApp Cloud API over real HTTP, sharing no code with the product."""
