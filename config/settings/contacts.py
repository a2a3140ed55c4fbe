"""Contacts, consent and imports."""

from config.settings.environment import env

# Labels of WhatsApp's marketing opt-out button, in several languages. They apply to every tenant.
OPT_OUT_BUTTON_LABELS = [
    *("STOP PROMOTIONS", "DETENER PROMOCIONES", "PARAR PROMOÇÕES", "INTERROMPER PROMOÇÕES"),
    *("HENTIKAN PROMOSI", "STOP PROMOSI", "ARRÊTER LES PROMOTIONS", "STOPPER LES PROMOTIONS"),
    *("WERBUNG STOPPEN", "WERBEAKTIONEN STOPPEN", "प्रमोशन रोकें", "प्रमोशन बंद करें"),
    *("إيقاف العروض الترويجية", "إيقاف عمليات الترويج"),
]
# No bare word for "cancel": people send it about an order or an appointment.
_USUAL_STOP_WORDS = [
    *("STOP", "STOP ALL", "UNSUBSCRIBE"),
    # Spanish
    *("BAJA", "DAR DE BAJA", "DARME DE BAJA", "DARSE DE BAJA", "ALTO", "DETENER", "PARAR"),
    *("CANCELAR SUSCRIPCIÓN", "DESUSCRIBIR", "DESUSCRIBIRME"),
    # Portuguese
    *("SAIR", "PARE", "DESCADASTRAR", "CANCELAR INSCRIÇÃO"),
    # Indonesian
    *("BERHENTI", "BERHENTI BERLANGGANAN", "UNREG"),
    # French
    *("ARRÊT", "ARRÊTER", "DÉSABONNER", "SE DÉSABONNER", "DÉSABONNEMENT"),
    *("DÉSINSCRIRE", "SE DÉSINSCRIRE", "DÉSINSCRIPTION"),
    # German
    *("STOPP", "ABMELDEN", "ABBESTELLEN"),
    # Hindi
    *("बंद", "बंद करो", "बंद करें", "रोको", "रोकें", "स्टॉप", "अनसब्सक्राइब"),
    # Arabic
    *("توقف", "إيقاف", "قف", "إلغاء الاشتراك"),
]
STOP_WORDS = env.list("STOP_WORDS", default=[*_USUAL_STOP_WORDS, *OPT_OUT_BUTTON_LABELS])
START_WORDS = env.list("START_WORDS", default=["START", "UNSTOP", "SUBSCRIBE"])

IMPORT_MAX_ROWS = 1_000_000
IMPORT_MAX_BYTES = 100 * 2**20
IMPORT_MAX_UNPACKED_BYTES = 1000 * 2**20
IMPORT_BATCH_ROWS = 2000
# After this long without a lease renewal, another worker takes over an import.
IMPORT_LEASE_SECONDS = env.int("IMPORT_LEASE_SECONDS", default=30)
IMPORT_REJECTED_DAYS = env.int("IMPORT_REJECTED_DAYS", default=30)
