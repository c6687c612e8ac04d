# Each symbol vector has a flat channel, and is sent by itself.
name: narrowband
