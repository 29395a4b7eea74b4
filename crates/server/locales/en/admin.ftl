setup-help = Operators manage users, extensions and keys. If you have an account already, enter its address and password.
setup-submit = Become the operator
setup-title = Set up { $app }

confirm-delete-user = Delete this user with all their credentials and secrets? This cannot be undone.
confirm-revoke-all = Revoke every session and token of this user?
credentials = Credentials
delete-user = Delete user
disable = Disable
disabled = Disabled
enable = Enable
nothing-found = Nothing matches.
operator = Operator
revoke-all = Revoke all credentials
revoked = Revoked
search = Search
search-label = Address, name, user id or credential id
users = Users

chrome-ids = Browser ids
confirm-remove-extension = Remove this extension? Everyone who uses it is signed out of it.
extensions = Extensions
no-extensions = None yet. The command “outpass extension new” writes and registers one.
register = Register
register-extension = Register an extension
require-key = Require key binding

service-keys = Service keys
service-keys-help = A service key is for your own backend. It can issue credentials for any user.
