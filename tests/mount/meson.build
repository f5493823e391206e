# lib.sh puts these programs on the tests' PATH.
foreach name, sources : {
  'differential': files('differential/describe.c', 'differential/main.c', 'differential/operations.c'),
  'listing': files('listing.c'),
  'protocol': files('protocol.c'),
  'syscalls': files('syscalls.c'),
}
  executable(name, sources, include_directories: top, link_with: check_lib, dependencies: xxhash)
endforeach

foreach name : [
  'selfhost',
  'indexes',
  'differential',
  'programs',
  'full',
  'data',
  'metadata',
  'permissions',
  'mounting',
  'daemon',
  'damage',
  'protocol',
]
  test(name, files(name + '.sh'), suite: 'mount', timeout: 240)
endforeach
