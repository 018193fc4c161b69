"""Made-up names and assets."""

FIRST_NAMES = (
    *("ana", "bruno", "carla", "davi", "elisa", "felipe", "gabi", "hugo", "iara", "joao"),
    *("kenji", "lia", "marcos", "nina", "otavio", "paula"),
)
LAST_NAMES = (
    *("alves", "barros", "costa", "dias", "esteves", "freitas", "gomes", "lima", "moura"),
    *("nunes", "prado", "rocha"),
)
TENANTS = {
    "clinic": ("Clínica {}", "Instituto {}", "Espaço {}"),
    "company": ("{} Logística", "{} Engenharia", "Grupo {}"),
}
FLAVOURS = ("{}", "{}", "{} v2", "{} (short)", "{} starter", "{} example")
ASSETS = (
    ("Debounce", "let timer;\nconst debounce = (run) => {\n  clearTimeout(timer);\n"
     "  timer = setTimeout(run, 200);\n};"),
    ("Owner-only policy", "create policy own_rows on notes\n  for all to authenticated\n"
     "  using (user_id = auth.uid());"),
    ("Card grid", ".cards {\n  display: grid;\n  grid-auto-flow: column;\n  gap: 1rem;\n}"),
    ("Session notes", "# Session notes\n\n- Mood today:\n- Since last time:\n- Next steps:"),
    ("Weekly sign-ups", "select date_trunc('week', created_at),\n  count(*)\nfrom profiles\n"
     "group by 1 order by 1;"),
    ("Chunk a list", "def chunks(items, size):\n    for i in range(0, len(items), size):\n"
     "        yield items[i : i + size]"),
    ("Welcome e-mail", "Hello {{ name }},\n\nYour workspace is ready.\nReply with any question."),
    ("Dark mode", ":root {\n  color-scheme: light dark;\n  color: light-dark(#111, #eee);\n}"),
    ("Intake form", "# First visit\n\n1. What brings you here?\n2. Which times suit you?"),
    ("Prices in reais", 'const reais = Intl.NumberFormat("pt-BR", {\n  style: "currency",\n'
     '  currency: "BRL",\n});'),
    ("Stand-up agenda", "# Stand-up\n\n- Done\n- Doing\n- Stuck on"),
    ("Nightly backup", '#!/bin/sh\nset -eu\npg_dump "$DB" | gzip > "$(date +%F).gz"'),
)  # fmt: skip
