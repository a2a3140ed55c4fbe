// Meta's Embedded Signup. Its code and its account ids arrive apart, in either order.

(() => {
  const form = document.getElementById("signup");
  const failed = document.getElementById("signup-failed");
  const { appId, configId, version } = form.dataset;
  const { code, waba_ids, phone_number_id, coexistence, start } = form.elements;

  function submitWhenWhole() {
    if (code.value && waba_ids.value) form.requestSubmit();
  }

  function parsed(data) {
    try {
      return typeof data === "string" ? JSON.parse(data) : data;
    } catch {
      return null;
    }
  }

  window.fbAsyncInit = () => FB.init({ appId, version });

  window.addEventListener("message", (event) => {
    if (!/^https:\/\/([\w-]+\.)*facebook\.com$/.test(event.origin)) return;
    const message = parsed(event.data);
    if (message?.type !== "WA_EMBEDDED_SIGNUP" || !message.event?.startsWith("FINISH")) return;
    waba_ids.value = message.data.messaging_account_ids?.join(",") || message.data.waba_id || "";
    phone_number_id.value = message.data.phone_number_id ?? "";
    submitWhenWhole();
  });

  start.addEventListener("click", () => {
    code.value = waba_ids.value = "";
    failed.hidden = Boolean(window.FB);
    window.FB?.login(
      (response) => {
        code.value = response.authResponse?.code ?? "";
        failed.hidden = Boolean(code.value);
        submitWhenWhole();
      },
      {
        config_id: configId,
        response_type: "code",
        override_default_response_type: true,
        extras: coexistence.checked ? { featureType: "whatsapp_business_app_onboarding" } : {},
      },
    );
  });
})();
