# Embeds the shipped steps of qasm_templates/, and the gates that every step may use.
function(quark_string_of out path)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  file(READ ${path} bytes HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" bytes "${bytes}")
  set(${out} "\"${bytes}\"" PARENT_SCOPE)
endfunction()

function(quark_generate name content)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/generated/${name}
       CONTENT "/* Made by cmake/Templates.cmake. */\n${content}" @ONLY)
endfunction()

file(GLOB templates CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/qasm_templates/*.qasm)
set(rows "")
foreach(template ${templates})
  get_filename_component(name ${template} NAME_WLE)
  file(STRINGS ${template} topology REGEX "^\\[topology\\] ")
  string(REPLACE "[topology] " "" topology "${topology}")
  quark_string_of(text ${template})
  string(APPEND rows "{\"${name}\", \"${topology}\", ${text}},\n")
endforeach()
quark_generate(qasm_steps.inc "${rows}")

quark_string_of(text ${CMAKE_CURRENT_LIST_DIR}/../src/quantum/qasm/library.qasm)
quark_generate(qasm_library.inc "static const char qk_qasm_library[] = ${text};\n")
