event-key-rotated = Signing key rotated
event-master_key-rotated = Master key rotated
event-plugin_secret-shown = Plugin secret shown
event-secret-deleted = Stored secret deleted
event-secret-read = Stored secret read
event-secret-stored = Secret stored
