name: 16psk
