/* Virtual cards for shell scripts.
 *
 *   cardtool make FILE PPM    makes a card's state file
 *   cardtool listen FILE      succeeds if the card has just played half a second of whole tone */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "support/card.h"

int main(int argc, char **argv)
{
    bool builder = argc == 4 && strcmp(argv[1], "make") == 0;
    if (!builder && (argc != 3 || strcmp(argv[1], "listen") != 0)) {
        fputs("usage: cardtool make FILE PPM | listen FILE\n", stderr);
        return 2;
    }
    int fd = open(argv[2], builder ? O_RDWR | O_CREAT | O_EXCL : O_RDWR, 0666);
    struct card *card = mmap(NULL, sizeof *card, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (card == MAP_FAILED || ftruncate(fd, sizeof *card)) {
        perror(argv[2]);
        return 2;
    }
    if (builder) {
        card_init(card, 0, strtod(argv[3], NULL));
        return 0;
    }
    struct hearing heard;
    bool sounds = card_sounds(card, 0, &heard);
    printf("tone at %.2f, SINAD %.0f dB, %.1f ms late\n", heard.level, heard.sinad_db,
           1e3 * heard.delay_s);
    return !sounds;
}
