/* Run by the build. Writes each file into the working directory. */
#include "manual.h"

int main(void)
{
    static const struct {
        const char *name;
        void (*write)(FILE *out);
    } files[] = {{"quark.1", manual_roff},
                 {"commands.md", manual_markdown},
                 {"quark.bash", manual_bash},
                 {"_quark", manual_zsh},
                 {"quark.fish", manual_fish}};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        FILE *out = fopen(files[i].name, "w");
        if (out)
            files[i].write(out);
        if (!out || fclose(out) != 0) {
            perror(files[i].name);
            return 1;
        }
    }
    return 0;
}
