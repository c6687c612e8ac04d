name: 4psk
