confirm-uninstall = Uninstall this plugin? It stops working at once for every member.
install = Install
no-plugins-offered = { $app } offers no plugins yet.
plugin-installed = Installed
plugin-no-scopes = Asks for no scopes
plugin-scopes = Scopes
plugins-help = An installed plugin learns who is using it, and can act for them within the scopes that you tick.
uninstall = Uninstall

confirm-remove-plugin = Remove this plugin? It is uninstalled from every organization.
plugin-algorithm = Tokens are signed with
plugin-algorithm-ES256 = ES256 (public keys)
plugin-algorithm-HS256 = HS256 (shared secret)
plugin-origin = Origin
plugin-scope-list = Scopes, with commas between
register-plugin = Register a plugin

error-bad_origin = Enter an origin like https://plugin.example.com, with no path.
error-bad_scope = Enter scopes like records:read:contact, with commas between them and no *.
error-no_active_installation = This organization has not installed this plugin.
error-plugin_id_taken = This id is taken. Choose another.

event-plugin-installed = Plugin installed
event-plugin-registered = Plugin registered
event-plugin-removed = Plugin removed
event-plugin-scopes_changed = Plugin's scopes changed
event-plugin-uninstalled = Plugin uninstalled
event-plugin-updated = Plugin changed
event-plugin_token-issued = Plugin token issued
