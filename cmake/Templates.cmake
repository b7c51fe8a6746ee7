# Embeds each qasm_templates/NAME.qasm as the string qk_template_NAME.
file(GLOB templates CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/qasm_templates/*.qasm)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${templates})

set(embedded "/* Made from qasm_templates/ by cmake/Templates.cmake. */\n")
foreach(template ${templates})
  get_filename_component(name ${template} NAME_WE)
  string(MAKE_C_IDENTIFIER ${name} name)
  file(READ ${template} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  string(APPEND embedded "static const char qk_template_${name}[] = \"${bytes}\";\n")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/qasm_templates.inc CONTENT "${embedded}"
     @ONLY)
