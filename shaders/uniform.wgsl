// Macros for what is the same at all nodes of a run. The kernel gives `scalar`, and lanes.wgsl the rest.
//# macro value(it, time)
{%- if it.kind == "one" %}real(1.0)
{%- elif it.kind == "field" %}fields[{{ it.index }}]
{%- elif it.kind == "time_factor" %}time_factor({{ it.index }}u, {{ time }})
{%- else %}{{ it.kind }}({{ it.index }}u)
{%- endif -%}
//# endmacro
//# macro value_of(function, time)
{{- function.name }}({% for input in function.inputs %}{{ value(input, time) }}, {% endfor %})
{%- endmacro %}
//# macro first_row(modal, stage, modes)
{%- if modal.kind == "stage" %}{{ stage + modal.index * modes }}u{% else %}operand_row({{ modal.index }}u, uniforms.done){% endif -%}
//# endmacro
