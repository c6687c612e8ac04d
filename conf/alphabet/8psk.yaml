name: 8psk
