invariants:
  - isolated: {from: h1, to: h3, name: the tenants are apart}
