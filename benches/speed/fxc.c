// Usage: fxc.exe LIST
// Compiles shaders with the d3dcompiler_47.dll beside it, as wgpu does. Each line of LIST is an HLSL file, an
// entry point and a profile. For each, it prints a line with the milliseconds, or "failed".
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>
#include <d3dcompiler.h>

int main(int count, char **arguments) {
    static char source[4 << 20];
    HMODULE library = LoadLibraryA(".\\d3dcompiler_47.dll");
    FILE *list = count == 2 ? fopen(arguments[1], "r") : NULL;
    if (!library || !list) {
        fprintf(stderr, "cannot open the compiler or the list\n");
        return 1;
    }
    pD3DCompile compile = (pD3DCompile)GetProcAddress(library, "D3DCompile");

    char name[256], entry[256], profile[256];
    while (fscanf(list, "%255s %255s %255s", name, entry, profile) == 3) {
        FILE *file = fopen(name, "rb");
        size_t bytes = file ? fread(source, 1, sizeof source, file) : 0;
        ID3DBlob *code = NULL, *messages = NULL;
        ULONGLONG began = GetTickCount64();
        HRESULT result = compile(source, bytes, name, NULL, NULL, entry, profile, D3DCOMPILE_ENABLE_STRICTNESS, 0, &code, &messages);
        if (SUCCEEDED(result)) {
            printf("%lu\n", (unsigned long)(GetTickCount64() - began));
        } else {
            printf("failed\n");
            fprintf(stderr, "%s\n", messages ? (char *)messages->lpVtbl->GetBufferPointer(messages) : name);
        }
        if (file) {
            fclose(file);
        }
    }
    return 0;
}
