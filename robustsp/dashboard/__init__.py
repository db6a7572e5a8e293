"""The web dashboard. `app.create_app` builds it from `settings.Settings`."""
