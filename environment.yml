# What quark needs to build, for a machine with no root: conda env create -f environment.yml
name: quark
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cmake
  - ninja
  - pkg-config
  - libcurl
  - libsqlite
  - libutf8proc
  - openblas
  - zlib
  - python=3.12
  - pip
